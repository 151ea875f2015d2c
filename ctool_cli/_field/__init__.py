"""From field records to a model's inputs: weather, crops, amendments and ICBM's climate factor."""
