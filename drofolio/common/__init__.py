"""What every layer uses: errors, notices, argument checks, options and array types."""
