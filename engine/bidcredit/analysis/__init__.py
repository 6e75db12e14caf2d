"""Pure questions about a book, such as why it stands as it does and what a batch would cost."""
