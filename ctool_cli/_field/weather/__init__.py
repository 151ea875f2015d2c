"""From a weather service's download, or any table of weather, to monthly values.

`reading.read_download` makes a series of daily or monthly values from each column of a file, in these steps:

    finding    the header and the layout: one of the services' `layouts`, or else one worked out in `own_tables`
    sheet      the rows below the header, for one of the `stations`
    columns    each quantity's cells, with their dates and `times`
    meanings   what each column holds, and in which unit
    series     the values in °C and mm, checked against the `limits`

`months` then makes monthly values from the `candidates` that the series of all files offer.
"""
