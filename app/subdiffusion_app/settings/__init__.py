"""What a user can set, and its way to the arguments of the library. No widgets here."""
