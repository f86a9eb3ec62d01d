"""What is measured on a state at the output times."""
