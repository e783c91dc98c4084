"""The one reader of tables: bytes -> cells -> header -> typed, checked columns."""
