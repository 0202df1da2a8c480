modules += ['peaks/maxima', 'peaks/separation']
