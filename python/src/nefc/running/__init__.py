"""Steps the compiled model and the operators in Python together."""
