"""Text tables, as loggers, spreadsheets and people write them."""
