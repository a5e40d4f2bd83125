"""Takes batches of headings through the cache and the rules. It knows neither JSON nor MARC."""
