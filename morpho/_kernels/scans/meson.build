modules += ['scans/nans']
