"""What can be said of rows beyond their labels: runners-up, how unusual they are, and drift."""
