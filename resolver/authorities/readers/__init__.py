"""One module a format. `resolver.authorities.reading` lists them."""
