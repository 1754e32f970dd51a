package dev.ringlet.bench.report

import java.nio.file.Path
import kotlin.io.path.writeText

internal fun Results.writeTo(folder: Path) {
    folder.resolve("$name.md").writeText(markdown())
    folder.resolve("$name.csv").writeText(csv())
    folder.resolve("$name.svg").writeText(svg())
}

/** Padded, so that the same text reads well in a terminal. */
internal fun Results.markdown(): String = buildString {
    append("## $title\n\n")
    val (ranked, alone) = cases.filter { it.rows.isNotEmpty() }.partition { it.peers.isNotEmpty() }
    if (ranked.isNotEmpty()) append("### Worst first\n\n${ranking(ranked, columns)}\n")
    for (case in alone) append("### ${case.name}\n\n${figures(case)}\n")
    val verdicts = cases.flatMap { case ->
        case.verdicts.map {
            val bound = (if (it.atLeast) "≥ " else "≤ ") + figure(it.bound)
            listOf("${case.name}: ${it.what}", bound, it.measured?.let { value -> figure(value, 4) } ?: "–", it.outcome)
        }
    }
    if (verdicts.isNotEmpty()) append("### Targets\n\n${table(listOf("", "target", "measured", "result"), verdicts)}\n")
    notes.forEach { append("- ${it.replace('\n', ' ')}\n") }
}

private fun figures(case: Case): String {
    val baseline = case.rows.first()
    val headline = case.columns.first()
    val lines = case.rows.map { row ->
        val medians = case.medians(row)
        listOf(row, medians.first(), spread(case.ratios(row, baseline, headline))) + medians.drop(1)
    }
    return table(listOf("", headline.label, "÷ $baseline") + case.columns.drop(1).map { it.label }, lines)
}

private fun ranking(cases: List<Case>, columns: List<Metric>): String {
    val lines = cases.flatMap { case ->
        case.peers.filter { (row, peer) -> row in case.rows && peer in case.rows }.map { (row, peer) ->
            val ratios = case.ratios(row, peer, columns.first())
            val (ours, theirs) = listOf(row, peer).map(case::medians)
            ratios.median() to
                listOf("${case.name}: $row ÷ $peer", spread(ratios)) + ours.zip(theirs) { a, b -> "$a : $b" }
        }
    }
    return table(
        listOf("", "ratio") + columns.map {
            it.label
        },
        lines.sortedByDescending { it.first }.map { it.second },
    )
}

private fun Case.medians(row: String) = columns.map { values(row, it).ifEmpty { null }?.median()?.let(::figure) ?: "–" }

/** The median, and the quartiles if they differ. */
internal fun spread(ratios: List<Double>): String {
    val (low, high) = listOf(0.25, 0.75).map { figure(ratios.quantile(it)) }
    return figure(ratios.median()) + if (low == high) "" else " ($low–$high)"
}

private fun table(header: List<String>, lines: List<List<String>>): String {
    val widths = header.indices.map { column -> (lines + listOf(header)).maxOf { it[column].length } }
    val rule = widths.mapIndexed { column, width -> "-".repeat(width - 1) + if (column == 0) "-" else ":" }
    return (listOf(header, rule) + lines).joinToString("") { cells ->
        cells.mapIndexed { column, cell -> if (column == 0) cell.padEnd(widths[0]) else cell.padStart(widths[column]) }
            .joinToString(" | ", "| ", " |\n")
    }
}

private fun Results.csv(): String = buildString {
    append("case,row,metric,round,value\n")
    for (case in cases) {
        for ((key, values) in case.series) {
            values.forEachIndexed { round, value ->
                append("\"${case.name}\",${key.first},${key.second.label},${round + 1},$value\n")
            }
        }
    }
}
