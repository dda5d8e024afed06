"""What the searches share: stored scores, common seeds, races and fronts."""
