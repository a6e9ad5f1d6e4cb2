"""The Panel components. They know no tab in particular."""
