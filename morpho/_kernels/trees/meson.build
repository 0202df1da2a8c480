modules += ['trees/attributes', 'trees/flooding', 'trees/max_tree', 'trees/size_filter']
