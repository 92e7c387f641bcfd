"""The least system cost with every fleet's flexibility inside, by Dantzig–Wolfe column generation."""
