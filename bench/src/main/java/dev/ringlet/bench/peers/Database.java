package dev.ringlet.bench.peers;

import com.zaxxer.hikari.HikariDataSource;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.concurrent.ThreadLocalRandom;

/** The work of the {@code database} route: one {@code SELECT} by key, through pgjdbc and HikariCP. Thread-safe. */
public final class Database {
    public static final int CONNECTIONS = 16;

    private static final int ROWS = 10_000;

    public static final String SCHEMA = "CREATE TABLE items (id int PRIMARY KEY, name text);"
            + " INSERT INTO items SELECT id, '" + ServiceData.TEXT + "' FROM generate_series(1, " + ROWS + ") id;"
            + " ANALYZE items;";

    // It connects on first use, which the other routes never make.
    private final HikariDataSource pool = new HikariDataSource();

    public Database(ServiceData data) {
        pool.setMaximumPoolSize(CONNECTIONS);
        try {
            if (Files.exists(data.databaseUrlFile())) {
                pool.setJdbcUrl(Files.readString(data.databaseUrlFile()));
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Returns the name in a random row. */
    public String select() throws SQLException {
        try (Connection connection = pool.getConnection();
                PreparedStatement query = connection.prepareStatement("SELECT name FROM items WHERE id = ?")) {
            query.setInt(1, 1 + ThreadLocalRandom.current().nextInt(ROWS));
            try (ResultSet row = query.executeQuery()) {
                if (!row.next()) {
                    throw new SQLException("no such row");
                }
                return row.getString(1);
            }
        }
    }
}
