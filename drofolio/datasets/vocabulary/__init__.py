"""What vendors and brokers call things: the words of headers, kinds of rows and exchange rates."""
