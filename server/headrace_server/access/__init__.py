"""Users, their roles and plants, and how they prove who they are."""
