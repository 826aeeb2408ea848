def plant(sun, glass):
    if sun > 1897:
        raise ValueError("too bright")
    return {"specific": sun * (0.8 if glass == "matt" else 0.85)}
