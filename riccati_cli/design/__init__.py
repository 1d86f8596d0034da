"""What a sample's column is, and the groups and design matrices that follow from it."""
