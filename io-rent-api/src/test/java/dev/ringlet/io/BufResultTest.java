package dev.ringlet.io;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import org.junit.jupiter.api.Test;

class BufResultTest {
    @Test
    void successHasACountAndNoError() throws IOException {
        var result = BufResult.of("buffer", 3);
        assertEquals(3, result.component1());
        assertEquals("buffer", result.component2());
        assertNull(result.error());
        assertFalse(result.isEof());
    }

    @Test
    void endOfStreamIsMinusOneAndNothingLower() throws IOException {
        assertTrue(BufResult.of("buffer", -1).isEof());
        assertEquals(-1, BufResult.of("buffer", -1).count());
        assertThrows(IllegalArgumentException.class, () -> BufResult.of("buffer", -2));
    }

    @Test
    void failureIsThrownByTheCountAndKeepsTheBuffer() {
        var error = new IOException("reset");
        var result = BufResult.failed("buffer", error);
        assertSame(error, assertThrows(IOException.class, result::count));
        assertSame(error, assertThrows(IOException.class, result::component1));
        assertEquals("buffer", result.buffer());
        assertFalse(result.isEof());
    }
}
