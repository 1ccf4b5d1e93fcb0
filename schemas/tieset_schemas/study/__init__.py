"""From a plain document to a checked Study: the schemas, the checks across fields, and the build."""
