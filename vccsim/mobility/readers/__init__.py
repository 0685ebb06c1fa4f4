"""One small reader per format, and what they share: archives, text, tables, numbers and times."""
