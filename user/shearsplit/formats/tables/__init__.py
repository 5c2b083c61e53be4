"""Tables as people type them and as spreadsheets save them, model files among them."""
