"""Accounts in money: units, cash, orders and what they cost."""
