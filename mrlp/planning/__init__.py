"""`mrlp plan`: what a study or a sweep will cost, before it is run."""
