"""Stop-and-go waves on an open road, and Wang, Zheng, Li and Xu's DeeP-LCC."""
