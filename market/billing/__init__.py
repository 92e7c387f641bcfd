"""A site's bill under a utility's tariff, and the charging that makes it least."""
