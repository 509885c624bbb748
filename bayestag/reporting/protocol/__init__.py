"""What `analyze` does: the study as given, the models that it tries, and its search among them."""
