"""What a set of product states looks like to each party: its bases, tiles and measurements."""
