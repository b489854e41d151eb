"""The report's sections: which tables and figures it shows, and what it says of them."""
