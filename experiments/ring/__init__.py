"""The studies of Zheng, Wang and Li's ring road."""
