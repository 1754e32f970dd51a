package dev.ringlet.examples

import dev.ringlet.examples.support.ExampleTest
import kotlin.test.Test
import kotlin.test.assertContains
import kotlin.test.assertEquals

class DemoTest : ExampleTest() {
    @Test
    fun `prints the driver and a row for each loop`() {
        val output = start(Demo::class.java, "--seconds=0.1").awaitExit(0)
        assertContains(output, "on ${setup.name}")
        val rows = Regex("""(?m)^ +(\d+) +[1-9]\d* +\d+ +\d+$""").findAll(output)
        assertEquals(listOf("0", "1"), rows.map { it.groupValues[1] }.toList(), output)
    }
}
