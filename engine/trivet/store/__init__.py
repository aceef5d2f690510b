"""Content-addressed artifacts and the records of the runs that used them."""
