package dev.ringlet.examples

import dev.ringlet.examples.support.EchoContract

class EchoTest : EchoContract(Echo::class.java)
