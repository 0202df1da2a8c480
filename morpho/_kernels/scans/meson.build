modules += ['scans/passes']
