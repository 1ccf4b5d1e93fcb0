"""The chance that each independent event is failed, at any time and in the long run."""
