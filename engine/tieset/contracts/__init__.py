"""What each kind of plugin must give, how figures are declared, and how plugins are found."""
