import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.math.BigDecimal;
import java.sql.*;
import java.time.format.DateTimeFormatter;
import java.util.*;

/** Runs each line of standard input at a JDBC URL, and prints all rows as JSON, with every cell as text. */
public class Ask {
  public static void main(String[] args) throws Exception {
    var answers = new ArrayList<Object>();
    try (var connection = DriverManager.getConnection(args[0], "pa", "")) {
      for (var sql : new BufferedReader(new InputStreamReader(System.in)).lines().toList()) {
        try (var statement = connection.createStatement(); var result = statement.executeQuery(sql)) {
          var rows = new ArrayList<Object>();
          while (result.next()) {
            var row = new ArrayList<String>();
            for (int i = 1; i <= result.getMetaData().getColumnCount(); i++) row.add(json(result.getObject(i)));
            rows.add(row);
          }
          answers.add(rows);
        }
      }
    }
    System.out.println(answers);
    System.exit(0);
  }

  static String json(Object cell) {
    if (cell == null) return "null";
    var json = new StringBuilder("\"");
    text(cell).chars().forEach(unit -> json.append(String.format("\\u%04x", unit)));
    return json.append('"').toString();
  }

  static String text(Object cell) {
    if (cell instanceof BigDecimal decimal) return decimal.toPlainString();
    if (cell instanceof byte[] bytes) return HexFormat.of().formatHex(bytes);
    if (cell instanceof Timestamp moment) {
      return DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm:ss").format(moment.toLocalDateTime());
    }
    return cell.toString();
  }
}
