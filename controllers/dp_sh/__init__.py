"""dp_sh"""
