"""The built-in laws, models and methods. They use only what any other plugin may use."""
