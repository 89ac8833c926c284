"""Build a population from the tables that a census and a contact survey give."""
