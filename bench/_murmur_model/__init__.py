"""The recipe for the murmur networks: `python -m bench._murmur_model` fits and stores them."""
