package dev.ringlet.tls;

import dev.ringlet.tls.pem.PemFile;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Function;
import java.util.function.UnaryOperator;

/**
 * Where a key or some trusted certificates come from: files that belong together, or none if the value was given.
 *
 * @param parser throws {@link IllegalArgumentException} if the files cannot be used
 */
record Source<T>(List<Path> files, Function<List<PemFile>, T> parser) {
    static <T> Source<T> of(T value) {
        return new Source<>(List.of(), _ -> value);
    }

    Source<T> andThen(UnaryOperator<T> step) {
        return new Source<>(files, parser.andThen(step));
    }

    List<PemFile> read() {
        return files.stream().map(PemFile::read).toList();
    }
}
