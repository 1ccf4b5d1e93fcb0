"""Everything that is kept, in Redis. Each change is one transaction, so a crash leaves no half of it."""
