"""What a table's columns hold, which of them are clustered, and how they become numbers."""
