package dev.ringlet.bench.report

private const val WIDTH = 760
private const val TOP = 56
private const val MAX_CASES_IN_ONE_COLUMN = 6
private const val ROW_HEIGHT = 22

/** Bars from zero for each case's medians, with a line from the lower to the upper quartile. */
internal fun Results.svg(): String {
    val metric = columns.first()
    val body = StringBuilder()
    fun text(x: Int, y: Int, content: String, style: String = "") {
        body.append(
            """<text x="$x" y="$y" $style>${content.replace("&", "&amp;").replace("<", "&lt;")}</text>""" + "\n",
        )
    }
    text(16, 28, title, """font-size="16" font-weight="bold"""")
    val better = if (metric.higherIsBetter) "higher" else "lower"
    val shown = cases.filter { it.rows.isNotEmpty() && it.columns.first() == metric }
    val ranged = shown.any { case -> case.rows.any { case.values(it, metric).size > 1 } }
    val key = if (ranged) " Bars are medians; lines span the middle half of the rounds." else ""
    text(16, 48, "${metric.label}, $better is better.$key", """fill="#555"""")
    val columnCount = if (shown.size > MAX_CASES_IN_ONE_COLUMN) 2 else 1
    val labelSpace = if (columnCount == 1) 180 else 130
    val barSpace = WIDTH / columnCount - labelSpace - 70
    val perColumn = Math.ceilDiv(shown.size, columnCount)
    var y = TOP
    var bottom = TOP
    for ((index, case) in shown.withIndex()) {
        val left = index / perColumn * WIDTH / columnCount
        val barLeft = left + labelSpace
        if (index % perColumn == 0) y = TOP
        text(left + 16, y + 24, case.name, """font-weight="bold"""")
        y += 34
        val longest = case.rows.maxOf { case.values(it, metric).quantile(0.75) }
        for (row in case.rows) {
            val values = case.values(row, metric)
            val (low, middle, high) = listOf(0.25, 0.5, 0.75).map {
                if (longest > 0) (values.quantile(it) / longest * barSpace).toInt().coerceAtLeast(1) else 1
            }
            val colour = if (row.startsWith("ringlet")) "#2b7bba" else "#b3b9c0"
            text(barLeft - 8, y + 13, row, """text-anchor="end"""")
            body.append("""<rect x="$barLeft" y="$y" width="$middle" height="16" fill="$colour"/>""")
            body.append("""<path d="M${barLeft + low} ${y + 8}H${barLeft + high}" stroke="#222"/>""")
            text(barLeft + high + 6, y + 13, figure(values.median()))
            y += ROW_HEIGHT
        }
        bottom = maxOf(bottom, y)
    }
    val size = """width="$WIDTH" height="${bottom + 12}""""
    return """<svg xmlns="http://www.w3.org/2000/svg" $size viewBox="0 0 $WIDTH ${bottom + 12}" """ +
        """font-family="sans-serif" font-size="13" fill="#222"><rect $size fill="#fff"/>""" + "\n$body</svg>\n"
}
