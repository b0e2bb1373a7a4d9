"""Algorithm 3.1 of Gospodarczyk and Woźny, in floating and in exact arithmetic."""
