"""Other people's files: tables, Touchstone, and field solvers' far fields."""
